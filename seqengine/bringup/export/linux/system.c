/* Messages, time, signals and small files. A function that can fail returns 0, or else leaves its reason in
 * seq_reason. A reason reads "place: cause; way out". */

#ifndef SEQ_ROOT
#define SEQ_ROOT "" /* the folder that holds dev and sys */
#endif

enum {
    SEQ_FAILED = 1,
    SEQ_NOT_THERE_YET, /* it may come when a driver has loaded */
    SEQ_LEAVE_ALONE    /* the panel is lit, or another seqengine has it */
};

static char seq_reason[2048];
static sigset_t seq_ending_signals;
static int seq_signal; /* the one that asked the program to end */

#define SEQ_PRINTF(at) __attribute__((format(printf, at, at + 1)))

SEQ_PRINTF(2) static int seq_because(int outcome, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(seq_reason, sizeof seq_reason, format, arguments);
    va_end(arguments);
    return outcome;
}

SEQ_PRINTF(1) static void seq_say(const char *format, ...)
{
    char text[2 * sizeof seq_reason];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    fprintf(stderr, "seqengine-first-light: %s\n", text);
}

/* Text that does not fit is left out whole, so that a path never names some other file. */
SEQ_PRINTF(3) static char *seq_format(char *text, size_t size, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    if ((size_t)vsnprintf(text, size, format, arguments) >= size)
        text[0] = '\0';
    va_end(arguments);
    return text;
}

#define SEQ_FORMAT(array, ...) seq_format(array, sizeof(array), __VA_ARGS__)

static bool seq_is_absent(int error)
{
    return error == ENOENT || error == ENODEV || error == ENXIO;
}

static int seq_cannot_use(const char *place, const char *path)
{
    return seq_because(SEQ_FAILED, "%s: cannot use %s (%s); look for the reason in dmesg", place, path,
                       strerror(errno));
}

static uint64_t seq_now_us(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

static struct timespec seq_length(uint64_t us)
{
    return (struct timespec){.tv_sec = (time_t)(us / 1000000), .tv_nsec = (long)(us % 1000000 * 1000)};
}

static void seq_sleep(uint64_t us)
{
    struct timespec left = seq_length(us);

    while (nanosleep(&left, &left) && errno == EINTR)
        continue;
}

/* Signals stay blocked and are only asked for, so none lands inside a transfer, a pulse or a power-down. */
static void seq_block_signals(void)
{
    sigset_t all;

    sigemptyset(&seq_ending_signals);
    sigaddset(&seq_ending_signals, SIGTERM);
    sigaddset(&seq_ending_signals, SIGINT);
    sigaddset(&seq_ending_signals, SIGHUP);
    sigaddset(&seq_ending_signals, SIGQUIT);
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, NULL);
}

/* Sleeps, and fails at once if a signal asks the program to end, or has done so. */
static int seq_sleep_unless_ended(uint64_t us)
{
    struct timespec length = seq_length(us);

    while (!seq_signal) {
        const int number = sigtimedwait(&seq_ending_signals, NULL, &length);

        if (number > 0)
            seq_signal = number;
        else if (errno != EINTR)
            return 0;
    }
    return seq_because(SEQ_FAILED, "interrupted by a signal (%s)", strsignal(seq_signal));
}

/* Reads a file of one line. Like seq_write_file, it gives -1 and errno for a failure. */
static int seq_read_file(const char *path, char *text, size_t size)
{
    const int fd = open(path, O_RDONLY);

    if (fd < 0)
        return -1;
    const ssize_t count = read(fd, text, size - 1);
    const int error = errno;

    close(fd);
    errno = error;
    if (count < 0)
        return -1;
    text[count] = '\0';
    text[strcspn(text, "\n")] = '\0';
    return 0;
}

static int seq_write_file(const char *path, const char *text)
{
    const int fd = open(path, O_WRONLY);

    if (fd < 0)
        return -1;
    const ssize_t count = write(fd, text, strlen(text));
    const int error = errno;

    close(fd);
    errno = error;
    return count < 0 ? -1 : 0;
}

/* What follows `prefix` and a number in `name`; NULL if it does not start so. */
static const char *seq_after_number(const char *name, const char *prefix)
{
    const size_t length = strlen(prefix);
    const size_t digits = strncmp(name, prefix, length) ? 0 : strspn(name + length, "0123456789");

    return digits ? name + length + digits : NULL;
}

static bool seq_is_numbered(const char *name, const char *prefix)
{
    const char *rest = seq_after_number(name, prefix);

    return rest && !*rest;
}

/* The next entry of a folder that starts with `prefix` and a number, and goes on with the character `then`.
 * After the last one it closes the folder, and gives NULL. */
static const char *seq_next_entry(DIR *folder, const char *prefix, char then)
{
    if (!folder)
        return NULL;
    for (const struct dirent *entry; (entry = readdir(folder));) {
        const char *rest = seq_after_number(entry->d_name, prefix);

        if (rest && *rest == then)
            return entry->d_name;
    }
    closedir(folder);
    return NULL;
}

/* The last part of where a sysfs link points: a driver's name, or a device's. Empty if it is no link. */
static const char *seq_link_name(const char *path)
{
    static char target[PATH_MAX];
    const ssize_t length = readlink(path, target, sizeof target - 1);

    target[length < 0 ? 0 : length] = '\0';
    const char *slash = strrchr(target, '/');

    return slash ? slash + 1 : target;
}
