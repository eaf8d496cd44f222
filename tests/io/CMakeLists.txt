waymark_test(io gnss)
