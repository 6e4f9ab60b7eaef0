packages:
  - packages/*
  - test/peers

# A fresh clone installs itself on the first `pnpm start` or `pnpm test`.
verifyDepsBeforeRun: install

# These ship prebuilt binaries or work without; their install scripts would only look for a compiler.
ignoredBuiltDependencies:
  - cpu-features
  - esbuild
  - koffi
  - ssh2

# yarn 1 needs this as `resolutions` in package.json, or it picks a Vite that Node 20 cannot run. pnpm 10 copies it from
# there into the lockfile. pnpm 12 reads it only here, and refuses a frozen lockfile that disagrees with this file.
overrides:
  vite: ^7.3.8
