waymark_test(ego gnss)
