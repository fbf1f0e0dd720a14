// The layout of what a job's threads share. Offsets count 32-bit words.
// The WebAssembly core is compiled from this file too, so it holds nothing but numbers.

export const MAX_RANKS = 1024;
/** Started threads that are alive at once, over all ranks. */
export const MAX_THREADS = 1024;
export const MAX_CELLS = 1 << 21;

// ---- The job. Words that different threads write often lie a cache line apart.
/** Lanes that are neither asleep nor done. At 0 nothing can move. */
export const ACTIVE = 0;
/** Counts up whenever the supervisor is wanted. */
export const SUPERVISOR_SIGNAL = 16;
/** Counts deaths, revocations and collectives that cannot finish. */
export const FAULTS = 32;
/** Set when the job is over and its lanes are to unwind. */
export const JOB_OVER = 33;
export const THREAD_SLOTS_USED = 34;
/** Counts changes to the list of calls that halt. */
export const HALT_CALLS_VERSION = 35;
export const UNIQUE = 48;
export const CELL_LOCK = 64;
export const CELLS_USED = 65;
export const FREE_BATCH = 66;
export const HEAP_LOCK = 80;
export const HEAP_TOP = 81;
export const HEAP_BLOCKS = 82;
export const HEAP_FREE_LISTS = 96;
export const FAILED_LOCK = 128;
export const FAILED_COUNT = 129;
export const FAILED_TABLE = 144;
export const MAX_FAILED_CONTEXTS = 8192;
/** A length, then the names of the calls that halt, one character a word. */
export const HALT_CALLS = FAILED_TABLE + 2 * MAX_FAILED_CONTEXTS;
export const MAX_HALT_CALLS_LENGTH = 4095;
/** Where collectives that meet in shared memory find each other. */
export const EXCHANGE_TABLE = HALT_CALLS + MAX_HALT_CALLS_LENGTH + 1;
export const EXCHANGE_TABLE_WORDS = 1024;
export const RANKS_START = EXCHANGE_TABLE + EXCHANGE_TABLE_WORDS;

// ---- A rank. Its lock comes first, so that one offset serves for both.
export const RANK_LOCK = 0;
/** Lanes that want to be woken by every unexpected message. */
export const WATCHERS = 1;
/** For each queue: how many of its cells are in hash chains, then the length of its short list, then that list. */
export const CHAINED_RECEIVES = 2;
export const RECEIVE_LIST = 3;
export const SHORT_RECEIVES = 6;
export const CHAINED_MESSAGES = 10;
export const MESSAGE_LIST = 11;
export const SHORT_MESSAGES = 12;
/** The size of the chained messages. */
export const CHAINED_KIB = 24;
/** The chained receives by pattern: four words. */
export const BY_PATTERN = 25;
export const NEXT_ORDER = 29;
export const DEAD = 32;
export const HANDLES = 33;
export const THREADS_STARTED = 34;
/** Counted only on a rank that is to be killed. */
export const COMMUNICATING_CALLS = 35;
/** Counts the calls that the rank's threads have started, for a replay of their order. */
export const TURNS = 36;
/** Two hash tables follow: of posted receives, and of unexpected messages. */
export const TABLES = 48;

// ---- A lane's slot. A rank's main thread has the slot of its rank; started threads take the ones after.
export const INBOX = 0;
export const STATE = 16;
export const SLOT_LANE = 17;
/** Counts communicating calls, repeated polls aside, and deliveries. */
export const ACTIVITY = 18;
export const FAILED_POLLS = 19;
export const CLOCK_READS = 20;
/** One of POLL_LOOPS: what is known of the loop around the latest failed poll. */
export const POLL_LOOP = 21;
/** Receives and calls that wait for what a replay has told them to. */
export const FORCED = 22;
export const DIVERGED = 23;
/** Under a scheduler: the lane sleeps in a poll that has nothing to find. */
export const AWAITS_RELEASE = 24;
export const ORDER_KIND = 25;
export const ORDER_KEY = 26;
export const ORDER_OPTION = 27;
export const HALT_WANTED = 32;
/** The index of the call to halt before, plus 1. */
export const HALT_BEFORE = 33;
export const AT_CHECKPOINT = 34;
/** Counts the pieces of standard input that the lane has been sent. */
export const INPUT_PIECES = 35;
export const SLOT_WORDS = 48;

// ---- Values of STATE
export const UNUSED = 0;
export const RUNNING = 1;
export const POLLING = 2;
export const THROTTLED = 3;
export const DONE = 4;

/** Room for one lane's choice points. */
export const POINT_WORDS = 1 << 13;

// ---- A cell describes one message or posted receive. It is named by the index of its first word; 0 is none.
export const CELL_WORDS = 48;
/** The first cells, which are all that most jobs use, each have a page for a payload. The pages follow the cells. */
export const PAGED_CELLS = 1 << 12;
export const PAGE_BYTES_PER_WORD = 256;
export const PAGE_BYTES = CELL_WORDS * PAGE_BYTES_PER_WORD;
export const FIRST_UNPAGED = CELL_WORDS * PAGED_CELLS;
export const PAGES_START = 4 * CELL_WORDS * MAX_CELLS;

// The envelope.
export const CONTEXT = 0;
export const EPOCH = 1;
/** A world rank, or ANY. */
export const SOURCE = 2;
export const TAG = 3;
/** The lane that made the cell, its slot, its operation in the trace (-1: none) and its ticket (-1: none). */
export const LANE = 4;
export const SLOT = 5;
export const OP = 6;
export const TICKET = 7;
/** The time of the maker's latest event: a double. */
export const STAMP = 8;
/** In an inbox or a free batch. */
export const NEXT = 10;
/** In an inbox: whom it is for. A ticket of n tells a receive of its message, and ~n tells a send of its match. */
export const TO_LANE = 11;
export const TO_TICKET = 12;
/** Where the words of the rank start in whose queues it stands; else 0. */
export const QUEUED_AT = 13;
/** Of a receive: its place in its rank's order of posting. */
export const ORDER = 14;
export const BYTES = 14;
export const KIND = 15;
/** Of a receive: 1 where it only reserves its message. */
export const RESERVES = 15;
/** Next and previous, in each of up to four lists. */
export const LINKS = 16;
export const SOURCE_RANK = 24;
/** The payload's byte address among the cells, or the complement of its heap block. */
export const PAYLOAD = 25;
/** How much of a heap block the sender has filled. */
export const WRITTEN = 26;
export const INLINE = 28;
export const INLINE_BYTES = 4 * (CELL_WORDS - INLINE);

// ---- A lane's free cells: their number, then the cells.
export const POOL_CELLS = 96;
