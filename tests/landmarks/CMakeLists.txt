waymark_test(landmarks simulation)
