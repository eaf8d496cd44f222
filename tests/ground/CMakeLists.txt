waymark_test(ground simulation)
