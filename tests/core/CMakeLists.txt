waymark_test(core)
