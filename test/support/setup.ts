import fc from 'fast-check';

// Seeded and quick. With FUZZ_SECONDS, each property runs that long from a fresh seed, which a failure prints.
const seconds = Number(process.env.FUZZ_SECONDS);
fc.configureGlobal(
  seconds
    ? { numRuns: 1e9, interruptAfterTimeLimit: seconds * 1000, baseSize: 'medium' }
    : { seed: 20203, numRuns: 200 },
);
