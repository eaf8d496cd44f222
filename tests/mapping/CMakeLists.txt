waymark_test(mapping simulation)
