waymark_test(segmentation simulation)
