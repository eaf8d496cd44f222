waymark_test(navigation simulation)
