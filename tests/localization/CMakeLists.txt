waymark_test(localization simulation)
