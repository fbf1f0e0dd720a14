import type { Buffer } from "../buffers/buffer";
import { type CommState, stateOf } from "../communicators/comm-state";
import { ANY_SOURCE, ANY_TAG } from "../constants";
import { communicating } from "../core/calls";
import { Described, STATE } from "../core/described";
import { recv, send, sendrecv } from "./blocking";
import { improbe, type Message, mprobe } from "./message";
import { irecv, isend, isendrecv, recvInit, sendInit } from "./nonblocking";
import { iprobe, probe } from "./probe";
import type { PersistentRequest, Request } from "./request";
import type { Status } from "./status";
import { isendValue, recvValue, sendValue } from "./values";

const SEND = communicating("send", "MPI_Send");
const SSEND = communicating("ssend", "MPI_Ssend");
const BSEND = communicating("bsend", "MPI_Bsend");
const RSEND = communicating("rsend", "MPI_Rsend");
const ISEND = communicating("isend", "MPI_Isend");
const ISSEND = communicating("issend", "MPI_Issend");
const IBSEND = communicating("ibsend", "MPI_Ibsend");
const IRSEND = communicating("irsend", "MPI_Irsend");
const SENDRECV = communicating("sendrecv", "MPI_Sendrecv");
const SENDRECV_REPLACE = communicating("sendrecvReplace", "MPI_Sendrecv_replace");
const ISENDRECV = communicating("isendrecv", "MPI_Isendrecv");
const ISENDRECV_REPLACE = communicating("isendrecvReplace", "MPI_Isendrecv_replace");
const SEND_INIT = communicating("sendInit", "MPI_Send_init");
const SSEND_INIT = communicating("ssendInit", "MPI_Ssend_init");
const BSEND_INIT = communicating("bsendInit", "MPI_Bsend_init");
const RSEND_INIT = communicating("rsendInit", "MPI_Rsend_init");

/** With PROC_NULL as the peer, a buffer may be left out. */
export type MessageBuffer = Buffer | null | undefined;

/** A communicator's point-to-point calls. Sends default to tag 0, and receives to ANY_SOURCE and ANY_TAG. */
export abstract class PointToPointComm extends Described {
  /** @internal */
  readonly [STATE]: CommState;

  /** @internal */
  constructor(state: CommState) {
    super();
    this[STATE] = state;
  }

  /** MPI_Send: returns once `buffer` can be used again, which may or may not be before the message is received. */
  send(buffer: MessageBuffer, dest: number, tag = 0): void {
    send(SEND, "standard", stateOf(this), buffer, dest, tag);
  }

  /** MPI_Ssend: returns only once a receive has matched the message. */
  ssend(buffer: MessageBuffer, dest: number, tag = 0): void {
    send(SSEND, "synchronous", stateOf(this), buffer, dest, tag);
  }

  /** MPI_Bsend: copies the message and returns at once. It needs room from `bufferAttach`. */
  bsend(buffer: MessageBuffer, dest: number, tag = 0): void {
    send(BSEND, "buffered", stateOf(this), buffer, dest, tag);
  }

  /** MPI_Rsend: a send that is correct only if its receive has already been posted. */
  rsend(buffer: MessageBuffer, dest: number, tag = 0): void {
    send(RSEND, "ready", stateOf(this), buffer, dest, tag);
  }

  /** MPI_Isend: starts a `send`. Leave `buffer` unchanged until the request completes. */
  isend(buffer: MessageBuffer, dest: number, tag = 0): Request {
    return isend(ISEND, "standard", stateOf(this), buffer, dest, tag);
  }

  /** MPI_Issend: starts an `ssend`. */
  issend(buffer: MessageBuffer, dest: number, tag = 0): Request {
    return isend(ISSEND, "synchronous", stateOf(this), buffer, dest, tag);
  }

  /** MPI_Ibsend: starts a `bsend`. */
  ibsend(buffer: MessageBuffer, dest: number, tag = 0): Request {
    return isend(IBSEND, "buffered", stateOf(this), buffer, dest, tag);
  }

  /** MPI_Irsend: starts an `rsend`. */
  irsend(buffer: MessageBuffer, dest: number, tag = 0): Request {
    return isend(IRSEND, "ready", stateOf(this), buffer, dest, tag);
  }

  /** MPI_Recv: blocks until a matching message is in `buffer`. The message may be shorter, but not longer. */
  recv(buffer: MessageBuffer, source: number = ANY_SOURCE, tag: number = ANY_TAG): Status {
    return recv(stateOf(this), buffer, source, tag);
  }

  /** MPI_Irecv: starts a `recv`. Neither read nor change `buffer` until the request completes. */
  irecv(buffer: MessageBuffer, source: number = ANY_SOURCE, tag: number = ANY_TAG): Request {
    return irecv(stateOf(this), buffer, source, tag);
  }

  /** MPI_Sendrecv: sends and receives at once, so that ranks in a ring cannot block each other. */
  sendrecv(
    send: MessageBuffer,
    dest: number,
    sendTag: number,
    recv: MessageBuffer,
    source: number,
    recvTag: number,
  ): Status {
    return sendrecv(SENDRECV, stateOf(this), { send, dest, sendTag, recv, source, recvTag, replace: false });
  }

  /** MPI_Sendrecv_replace: a `sendrecv` in which what is received replaces what is sent. */
  sendrecvReplace(buffer: MessageBuffer, dest: number, sendTag: number, source: number, recvTag: number): Status {
    const exchange = { send: buffer, dest, sendTag, recv: buffer, source, recvTag, replace: true };
    return sendrecv(SENDRECV_REPLACE, stateOf(this), exchange);
  }

  /** MPI_Isendrecv: starts a `sendrecv`. The request's status is that of the receive. */
  isendrecv(
    send: MessageBuffer,
    dest: number,
    sendTag: number,
    recv: MessageBuffer,
    source: number,
    recvTag: number,
  ): Request {
    return isendrecv(ISENDRECV, stateOf(this), { send, dest, sendTag, recv, source, recvTag, replace: false });
  }

  /** MPI_Isendrecv_replace: starts a `sendrecvReplace`. */
  isendrecvReplace(buffer: MessageBuffer, dest: number, sendTag: number, source: number, recvTag: number): Request {
    const exchange = { send: buffer, dest, sendTag, recv: buffer, source, recvTag, replace: true };
    return isendrecv(ISENDRECV_REPLACE, stateOf(this), exchange);
  }

  /** MPI_Probe: blocks until a matching message is there, and describes it without receiving it. */
  probe(source: number = ANY_SOURCE, tag: number = ANY_TAG): Status {
    return probe(stateOf(this), source, tag);
  }

  /** MPI_Iprobe: like `probe`, but returns null at once where there is no such message. */
  iprobe(source: number = ANY_SOURCE, tag: number = ANY_TAG): Status | null {
    return iprobe(stateOf(this), source, tag);
  }

  /** MPI_Mprobe: like `probe`, but reserves the message for the result's `recv` or `irecv`. */
  mprobe(source: number = ANY_SOURCE, tag: number = ANY_TAG): Message {
    return mprobe(stateOf(this), source, tag);
  }

  /** MPI_Improbe: like `mprobe`, but returns null at once where there is no such message. */
  improbe(source: number = ANY_SOURCE, tag: number = ANY_TAG): Message | null {
    return improbe(stateOf(this), source, tag);
  }

  /** MPI_Send_init: prepares a send that `start` begins, any number of times. */
  sendInit(buffer: MessageBuffer, dest: number, tag = 0): PersistentRequest {
    return sendInit(SEND_INIT, "standard", stateOf(this), buffer, dest, tag);
  }

  /** MPI_Ssend_init: prepares an `ssend` that `start` begins. */
  ssendInit(buffer: MessageBuffer, dest: number, tag = 0): PersistentRequest {
    return sendInit(SSEND_INIT, "synchronous", stateOf(this), buffer, dest, tag);
  }

  /** MPI_Bsend_init: prepares a `bsend` that `start` begins. */
  bsendInit(buffer: MessageBuffer, dest: number, tag = 0): PersistentRequest {
    return sendInit(BSEND_INIT, "buffered", stateOf(this), buffer, dest, tag);
  }

  /** MPI_Rsend_init: prepares an `rsend` that `start` begins. */
  rsendInit(buffer: MessageBuffer, dest: number, tag = 0): PersistentRequest {
    return sendInit(RSEND_INIT, "ready", stateOf(this), buffer, dest, tag);
  }

  /** MPI_Recv_init: prepares a receive that `start` begins, any number of times. */
  recvInit(buffer: MessageBuffer, source: number = ANY_SOURCE, tag: number = ANY_TAG): PersistentRequest {
    return recvInit(stateOf(this), buffer, source, tag);
  }

  /** MPI_Send of a copy of any structured-cloneable value, for `recvValue`. */
  sendValue(value: unknown, dest: number, tag = 0): void {
    sendValue(stateOf(this), value, dest, tag);
  }

  /** MPI_Isend of a value. It is copied at once, and so may be changed before the request completes. */
  isendValue(value: unknown, dest: number, tag = 0): Request {
    return isendValue(stateOf(this), value, dest, tag);
  }

  /** MPI_Recv of a value of any length, from `sendValue` or `isendValue`. */
  recvValue<T>(source: number = ANY_SOURCE, tag: number = ANY_TAG): { value: T; source: number; tag: number } {
    return recvValue(stateOf(this), source, tag);
  }
}
