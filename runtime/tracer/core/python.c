/* Python's frames, through functions that are looked up by name, so that no headers are needed. */
#include "tracer.h"

#include <dlfcn.h>
#include <pthread.h>
#include <string.h>

static struct {
  int (*Py_IsInitialized)(void);
  void *(*PyGILState_GetThisThreadState)(void);
  int (*PyGILState_Ensure)(void);
  void (*PyGILState_Release)(int);
  void *(*PyEval_GetFrame)(void);
  void *(*PyFrame_GetBack)(void *);
  void *(*PyFrame_GetCode)(void *);
  int (*PyFrame_GetLineNumber)(void *);
  /* NULL before Python 3.11. */
  int (*PyFrame_GetLasti)(void *);
  void *(*PyObject_GetAttrString)(void *, const char *);
  void *(*PyUnicode_EncodeFSDefault)(void *);
  const char *(*PyBytes_AsString)(void *);
  void (*Py_IncRef)(void *);
  void (*Py_DecRef)(void *);
} py;
enum { KNOWN_LINES = 1021 };
struct python_line { void *code; int instruction, line; };

static bool has_python;
static atomic_bool looked;

static bool look_up(void *function, const char *name) {
  void *symbol = dlsym(RTLD_DEFAULT, name);
  memcpy(function, &symbol, sizeof symbol);
  return symbol != NULL;
}

static void find_python(void) {
#define FIND(name) look_up(&py.name, #name)
  has_python = FIND(Py_IsInitialized) && FIND(PyGILState_GetThisThreadState) && FIND(PyGILState_Ensure) &&
               FIND(PyGILState_Release) && FIND(PyEval_GetFrame) && FIND(PyFrame_GetBack) && FIND(PyFrame_GetCode) &&
               FIND(PyFrame_GetLineNumber) && FIND(PyObject_GetAttrString) && FIND(PyUnicode_EncodeFSDefault) &&
               FIND(PyBytes_AsString) && FIND(Py_IncRef) && FIND(Py_DecRef);
  FIND(PyFrame_GetLasti);
  looked = true;
}

/* Python finds a line by reading its function's table from the start, which in a long script takes microseconds. */
static int line_of(struct thread *t, void *frame, void *code) {
  if (!py.PyFrame_GetLasti) return py.PyFrame_GetLineNumber(frame);
  if (!t->python_lines) t->python_lines = allocate(NULL, KNOWN_LINES * sizeof *t->python_lines);
  int instruction = py.PyFrame_GetLasti(frame);
  struct python_line *known = &t->python_lines[((uintptr_t)code / 16 + (uintptr_t)instruction) % KNOWN_LINES];
  if (known->code != code || known->instruction != instruction) {
    *known = (struct python_line){code, instruction, py.PyFrame_GetLineNumber(frame)};
  }
  return known->line;
}

static void put_attribute(struct thread *t, void *code, const char *name) {
  void *text = py.PyObject_GetAttrString(code, name), *bytes = text ? py.PyUnicode_EncodeFSDefault(text) : NULL;
  put_text(t, bytes ? py.PyBytes_AsString(bytes) : NULL);
  py.Py_DecRef(bytes);
  py.Py_DecRef(text);
}

/* A stack's `ip` holds a code object and a line for each frame. */
static NOT_INLINED struct stack *read_frames(struct thread *t) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  if (!looked) pthread_once(&once, find_python);
  if (!has_python || !py.Py_IsInitialized() || !py.PyGILState_GetThisThreadState()) return NULL;
  int state = py.PyGILState_Ensure();
  struct stack stack = {0}, *known = NULL;
  void *frame = py.PyEval_GetFrame();
  for (py.Py_IncRef(frame); frame && stack.depth < MAX_FRAMES;) {
    void *code = py.PyFrame_GetCode(frame), *outer = py.PyFrame_GetBack(frame);
    stack.ip[stack.depth++] = (uintptr_t)code;
    stack.ip[stack.depth++] = (uintptr_t)line_of(t, frame, code);
    py.Py_DecRef(code);
    py.Py_DecRef(frame);
    frame = outer;
  }
  py.Py_DecRef(frame);

  if (stack.depth > 0) {
    bool is_new;
    stack.caller = (void *)(stack.ip[0] + stack.ip[1]);
    known = intern_stack(t, &stack, &is_new);
    if (is_new) put_all(t, 2, (int64_t[]){known->id, stack.depth / 2});
    for (int i = 0; is_new && i < stack.depth; i += 2) {
      /* Kept alive, so that no other code gets its address. */
      py.Py_IncRef((void *)stack.ip[i]);
      put_attribute(t, (void *)stack.ip[i], "co_filename");
      put_attribute(t, (void *)stack.ip[i], "co_name");
      put(t, (int64_t)stack.ip[i + 1]);
    }
    if (is_new) commit(t, STACK, now_ns());
  }
  py.PyGILState_Release(state);
  return known;
}

/* NULL unless this thread is running Python code. */
struct stack *python_stack(struct thread *t) { return looked && !has_python ? NULL : read_frames(t); }

/* main.py calls this with an uncaught exception or a failing exit, as JSON. */
EXPORTED void rankscope_python_failed(const char *failure) {
  struct thread *t = this_thread();
  if (!t) return;
  commit_deferred(t);
  put_text(t, failure);
  commit(t, EXCEPTION, now_ns());
  log_flush();
}
