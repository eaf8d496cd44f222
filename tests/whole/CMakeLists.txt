waymark_test(whole waymark)
