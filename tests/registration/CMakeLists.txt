waymark_test(registration simulation)
