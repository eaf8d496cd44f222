waymark_test(descriptors)
