waymark_test(drive simulation)
