waymark_test(filter simulation)
