export { flipTag, recordRankNote } from "../../trace/rank-notes";
