waymark_test(offline simulation)
