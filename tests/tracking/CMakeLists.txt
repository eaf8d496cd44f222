waymark_test(tracking simulation)
