function currentDirectory(): string | undefined {
  try {
    return process.cwd();
  } catch {
    // The directory has been deleted.
    return undefined;
  }
}

/**
 * The working directory at the launch. It is read on import, because the script's own code may change it afterwards.
 */
export const LAUNCH_DIRECTORY: string | undefined = currentDirectory();
