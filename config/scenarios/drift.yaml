# Every gain walks by about 1% in amplitude and 0.6 degrees in phase with each batch.
drift: { step: 0.01 }
snrDb: 15
