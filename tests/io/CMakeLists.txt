waymark_test(io)
