waymark_test(drive)
