import { lexemePattern } from "../../runtime/support/languages";

export const TOKEN_TYPES = ["comment", "string", "number", "keyword", "type", "function"] as const;
type TokenType = (typeof TOKEN_TYPES)[number];

export interface Token {
  line: number;
  column: number;
  length: number;
  type: TokenType;
}

const KEYWORDS = `allocate block call case close contains continue cycle deallocate default do else elseif end enddo endif
  exit function goto if implicit include interface module none only open print program read return select stop
  subroutine then use where while write`;
const TYPES = `allocatable character class complex dimension double integer intent logical optional parameter pointer
  precision real save target type`;
const WORDS = new Map<string, TokenType>([
  ...KEYWORDS.split(/\s+/).map((word) => [word, "keyword"] as const),
  ...TYPES.split(/\s+/).map((word) => [word, "type"] as const),
]);
/** A name, with the opening bracket of a call after it, or a number. */
const WORD = /([a-z]\w*)(?=(\s*\()?)|\d+\.?\d*(?:[de][+-]?\d+)?/gi;

/** Enough of Fortran's tokens to make a program readable. */
export function fortranTokens(text: string, path: string): Token[] {
  return text.split(/\r\n|\r|\n/).flatMap((source, line) => {
    const tokens: Token[] = [];
    const code = source.replace(lexemePattern(path), (lexeme: string, comment: string | undefined, column: number) => {
      if (!comment && lexeme.length === 1) return lexeme;
      tokens.push({ line, column, length: lexeme.length, type: comment ? "comment" : "string" });
      return " ".repeat(lexeme.length);
    });
    for (const { 0: word, 1: name, 2: bracket, index: column } of code.matchAll(WORD)) {
      const isMpiCall = bracket !== undefined && /^mpi_/i.test(word);
      const type = name ? (isMpiCall ? "function" : WORDS.get(name.toLowerCase())) : "number";
      if (type) tokens.push({ line, column, length: word.length, type });
    }
    return tokens.sort((a, b) => a.column - b.column);
  });
}
