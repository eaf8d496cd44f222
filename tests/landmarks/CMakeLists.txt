waymark_test(landmarks simulation matching)
