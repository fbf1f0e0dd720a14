import type { DebugProtocol } from "@vscode/debugprotocol";

/** A request that cannot be met. The message is for the user. */
export class RequestError extends Error {}

/** The request is about a stop that has ended. */
export class MovedOn extends RequestError {
  constructor() {
    super("That rank has moved on.");
  }
}

export function failedResponse({ seq, command }: DebugProtocol.Request, message: string): DebugProtocol.ErrorResponse {
  const error = { id: 1, format: message, showUser: command === "launch" || command === "restart" };
  return { seq: 0, type: "response", request_seq: seq, command, success: false, message, body: { error } };
}
