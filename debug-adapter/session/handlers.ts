import type { Action } from "../debuggee";
import type { CustomRequests, RequestArguments, RequestResult } from "../protocol";

/** Schedules what must follow the response. */
export type Then = (action: Action) => void;

type Handler<Args, Body> = (args: Args, then: Then) => Body | Promise<Body>;

export type CustomHandlers = {
  [Command in keyof CustomRequests]: RequestResult<Command> extends Record<string, never>
    ? Handler<RequestArguments<Command>, void>
    : Handler<RequestArguments<Command>, RequestResult<Command>>;
};

/** By command. */
export type Handlers = Record<string, Handler<never, unknown>> & Partial<CustomHandlers>;
