function currentDirectory(): string | undefined {
  try {
    return process.cwd();
  } catch {
    // It has been deleted.
    return undefined;
  }
}

/** The working directory before the script's own code could change it. No later moment would tell us. */
export const LAUNCH_DIRECTORY: string | undefined = currentDirectory();
