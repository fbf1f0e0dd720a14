import type { Envelope } from "../../engine/engine";
import { ANY_SOURCE, ANY_TAG, PROC_NULL, UNDEFINED } from "../constants";
import { show } from "../core/arguments";
import { type Call, local, noted, traced } from "../core/calls";
import { counted, DESCRIBE, Described, type Description } from "../core/described";
import { type Datatype, typeOf } from "../datatypes/datatype";
import { elementsIn, type TypeMap } from "../datatypes/type-map";

/** MPI_Status: what a receive or a probe has found. */
export interface Status {
  /** MPI_SOURCE: the sender's rank. */
  readonly source: number;
  /** MPI_TAG: the message's tag. */
  readonly tag: number;
  /** MPI_Test_cancelled: whether `cancel` withdrew the operation. */
  readonly cancelled: boolean;
  /** MPI_Get_count: the message's length in items of `type`, or UNDEFINED if that is not a whole number. */
  count(type: Datatype): number;
  /** MPI_Get_elements: the number of basic elements in the message, read as items of `type`. */
  elements(type: Datatype): number;
}

const GET_COUNT = local("count", "MPI_Get_count");
const GET_ELEMENTS = local("elements", "MPI_Get_elements");

function measure(call: Call, type: Datatype, bytes: number, amountIn: (map: TypeMap, bytes: number) => number): number {
  return traced(call, () => {
    const { map, label } = typeOf(type, "type");
    const amount = amountIn(map, bytes);
    return noted({ type: label }, Number.isInteger(amount) ? amount : UNDEFINED);
  });
}

class MessageStatus extends Described implements Status {
  readonly #bytes: number;

  constructor(
    readonly source: number,
    readonly tag: number,
    readonly cancelled: boolean,
    bytes: number,
  ) {
    super();
    this.#bytes = bytes;
  }

  count(type: Datatype): number {
    return measure(GET_COUNT, type, this.#bytes, ({ size }, bytes) => (size === 0 ? 0 : bytes / size));
  }

  elements(type: Datatype): number {
    return measure(GET_ELEMENTS, type, this.#bytes, elementsIn);
  }

  [DESCRIBE](): Description {
    const { source, tag, cancelled } = this;
    let what = `source ${show(source)}, tag ${show(tag)}, ${counted(this.#bytes, "byte")}`;
    if (source === ANY_SOURCE) what = cancelled ? "cancelled" : "empty";
    return { summary: `Status ${what}`, fields: { source, tag, bytes: this.#bytes, cancelled } };
  }
}

export const EMPTY_STATUS: Status = new MessageStatus(ANY_SOURCE, ANY_TAG, false, 0);
export const CANCELLED_STATUS: Status = new MessageStatus(ANY_SOURCE, ANY_TAG, true, 0);
export const PROC_NULL_STATUS: Status = new MessageStatus(PROC_NULL, ANY_TAG, false, 0);

export function statusOf({ source, tag, bytes }: Envelope): Status {
  return new MessageStatus(source, tag, false, bytes);
}
