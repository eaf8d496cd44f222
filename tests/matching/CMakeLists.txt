waymark_test(matching)
