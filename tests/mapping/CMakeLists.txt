waymark_test(mapping simulation localization)
