waymark_test(simulation)
