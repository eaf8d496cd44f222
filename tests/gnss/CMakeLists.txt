waymark_test(gnss)
