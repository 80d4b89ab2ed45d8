import assert from "node:assert/strict";
import { test } from "node:test";
import * as bytes from "@millrace/bytes";
import { toInput, translate } from "@millrace/bytes/internal";

const CODES = {
  IOError: "EIO",
  EOFError: "EOF",
  FileNotFoundError: "ENOENT",
  FileExistsError: "EEXIST",
  DirectoryAsFileError: "EISDIR",
  PermissionError: "EACCES",
  BadDescriptorError: "EBADF",
  InvalidValueError: "EINVAL",
  NotSeekableError: "ESPIPE",
  BrokenPipeError: "EPIPE",
  WouldBlockError: "EAGAIN",
  InterruptedIOError: "EINTR",
  UTFDataFormatError: "EILSEQ",
  FormatError: "EBADMSG",
  LimitError: "ELIMIT",
  SourceChangedError: "ESTALE",
};

test("every class has its name and code, and keeps the cause and the path", () => {
  for (const [name, code] of Object.entries(CODES)) {
    const error = new bytes[name]("Cannot", { cause: 1, path: "p" });
    assert.ok(error instanceof bytes.IOError);
    assert.deepEqual([error.name, error.code, error.cause, error.path], [name, code, 1, "p"]);
  }
});

test("a runtime's error is translated by its code, its class or its errno", () => {
  for (
    const [fields, name, code] of [
      [{ code: "ENOENT" }, "FileNotFoundError", "ENOENT"],
      [{ code: "ENOSPC" }, "IOError", "ENOSPC"],
      [{ code: "EPERM" }, "PermissionError", "EPERM"],
      [{ name: "PermissionDenied", message: "No (os error 1)" }, "PermissionError", "EPERM"],
      [{ name: "PermissionDenied", message: "No (os error 13)" }, "PermissionError", "EACCES"],
      [{ name: "BadResource" }, "BadDescriptorError", "EBADF"],
      [{ name: "NotCapable" }, "PermissionError", "EACCES"],
      [{ message: "Illegal seek (os error 29)" }, "NotSeekableError", "ESPIPE"],
      [{ code: "ERR_STREAM_PREMATURE_CLOSE" }, "IOError", "EIO"],
    ]
  ) {
    const cause = Object.assign(new Error("why"), fields);
    const error = translate(cause, "read", "a.bin");
    assert.deepEqual([error.name, error.code, error.cause], [name, code, cause]);
    assert.equal(error.message, `Cannot read a.bin: ${cause.message}`);
  }
  assert.equal(translate(null, "read").code, "EIO");
});

test("a response that is not ok gives an error with its status", () => {
  for (const [status, code] of [[403, "EACCES"], [404, "ENOENT"], [410, "ENOENT"], [503, "EIO"]]) {
    assert.throws(() => toInput(new Response("no", { status })), { code, status });
  }
  assert.ok(!("status" in new bytes.IOError("Cannot")));
});
