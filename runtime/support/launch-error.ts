/** A job that cannot start or be saved through no fault of its MPI calls. The message is for the user as it stands. */
export class LaunchError extends Error {}
