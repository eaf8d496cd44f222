waymark_test(config)
