/** A request that cannot be met. The message is for the user. */
export class RequestError extends Error {}
