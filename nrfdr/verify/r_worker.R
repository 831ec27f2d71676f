# The R side of r_procedure.py, which describes the exchange. It uses base R only.
#
# All is kept out of the global environment, which belongs to the user's file and which it may clear.
local(envir = new.env(parent = baseenv()), {
  setting <- function(name) Sys.getenv(paste0("NRFDR_R_", name))
  requests <- setting("REQUESTS")
  replies <- setting("REPLIES")
  MASK <- 0L; NUMBERS <- 1L; ERROR <- 2L; OTHER <- 3L

  # A plot would otherwise leave Rplots.pdf in the user's folder.
  options(device = function(...) grDevices::pdf(NULL))
  # stop() also takes conditions that are not errors, as in `warning = function(w) stop(w)`. No handler of
  # errors sees those, and they would end R.
  options(error = function() tryInvokeRestart("nrfdr_stopped"))

  # A pipe is opened anew for each message, so the user's closeAllConnections() does no harm.
  reply <- function(status, values = double(), text = "") {
    # Code that silences itself leaves its sink open when it raises, and R has room for only 20.
    while (status == ERROR && sink.number() > 0L) sink()
    text <- charToRaw(enc2utf8(paste(text, collapse = " ")))
    pipe <- file(replies, "wb", raw = TRUE)
    writeBin(c(status, length(values), length(text)), pipe)
    writeBin(c(sum(proc.time()[-3L], na.rm = TRUE), as.double(values)), pipe)
    writeBin(text, pipe)
    close(pipe)
  }

  receive <- function() {
    pipe <- file(requests, "rb", raw = TRUE)
    on.exit(close(pipe))
    head <- readBin(pipe, "integer", 2L)
    if (length(head) < 2L) quit(save = "no")
    arguments <- lapply(seq_len(head[2L]), function(each) {
      shape <- readBin(pipe, "integer", 2L)
      values <- readBin(pipe, "double", shape[1L] * max(shape[2L], 1L))
      if (shape[2L] > 0L) dim(values) <- shape
      values
    })
    list(seed = head[1L], arguments = arguments)
  }

  # Evaluates `code`, and replies with its value and its first warning, or with its error.
  answer <- function(code) {
    warned <- ""
    failed <- NULL
    value <- tryCatch(
      withCallingHandlers(
        code,
        warning = function(condition) {
          if (getOption("warn") < 2L) {
            if (!nzchar(warned)) warned <<- conditionMessage(condition)[1L]
            tryInvokeRestart("muffleWarning")
          }
        },
        message = function(condition) tryInvokeRestart("muffleMessage")
      ),
      error = function(condition) failed <<- conditionMessage(condition)
    )
    if (!is.null(failed)) {
      reply(ERROR, text = failed)
    } else if (is.logical(value)) {
      reply(MASK, value, warned)
    } else if (is.null(value) || is.numeric(value)) {
      reply(NUMBERS, value, warned)
    } else {
      reply(OTHER, text = class(value)[1L])
    }
  }

  unless_stopped <- function(code) {
    withRestarts(code, nrfdr_stopped = function() reply(ERROR, text = geterrmessage()))
  }

  name <- setting("NAME")
  procedure <- NULL
  set.seed(0L)
  unless_stopped(answer({
    # A mistyped name must not find one of R's own functions, such as `filter`.
    built_in <- get0(name, globalenv(), mode = "function")
    source(setting("FILE"), chdir = TRUE)
    procedure <- get0(name, globalenv(), mode = "function")
    exists(name, globalenv(), mode = "function", inherits = FALSE) || !identical(procedure, built_in)
  }))
  # The restart is slow to set up, so it is renewed only after it was used.
  repeat unless_stopped(repeat {
    request <- receive()
    set.seed(request$seed)
    # The call has names in place of the data, for code that deparses its arguments.
    names(request$arguments) <- paste0("input", seq_along(request$arguments))
    call <- as.call(c(quote(procedure), lapply(names(request$arguments), as.name)))
    answer(eval(call, c(request$arguments, procedure = procedure), globalenv()))
  })
})
