// The exports of one-sided communication and MPI-IO.

export type { FileMode } from "../../trace/files";
export type { Assertion } from "../../trace/windows";
export { File } from "../files/file";
export type { Whence } from "../files/management";
export type { Target } from "./access-arguments";
export type { ArrayClass } from "./creation";
export { Win } from "./win";
