/* The board's lock, and the process that holds the lines until seqengine takes them over.
 *
 * The holder answers one request on each connection, and only from root:
 *   "lend"          one message for each line, with its name and its descriptor. The holder keeps the line too.
 *   "release NAME"  the caller holds that line for good. The holder exits when it has none left.
 * Holders in images that are already built speak this, so it may only be added to. */

#define SEQ_SOCKET "first-light.sock"
#define SEQ_CLIENT_TIMEOUT_S 2
#define SEQ_USUAL_DESCRIPTORS 1024

static int seq_folder, seq_listener;

/* Takes the lock that every seqengine takes before it writes, and listens for whoever comes for the lines. Both come
 * before the first line is requested, since a line may drop if it is released again. */
static int seq_take_board(void)
{
    const char *folder = getenv("SEQENGINE_DIR");
    struct sockaddr_un address = {.sun_family = AF_UNIX, .sun_path = SEQ_SOCKET};
    char note[40];

    if (!folder || !*folder)
        folder = "/run/seqengine";
    umask(022);
    if ((mkdir(folder, 0755) && errno != EEXIST) || (seq_folder = open(folder, O_RDONLY | O_DIRECTORY)) < 0)
        return seq_because(SEQ_FAILED, "%s: %s; mount /run first", folder, strerror(errno));
    const int lock = openat(seq_folder, "lock", O_RDWR | O_CREAT, 0600);

    if (lock < 0)
        return seq_because(SEQ_FAILED, "%s/lock: %s; mount /run first", folder, strerror(errno));
    if (flock(lock, LOCK_EX | LOCK_NB))
        return seq_because(SEQ_LEAVE_ALONE, "another seqengine has the board");
    if (pwrite(lock, SEQ_FORMAT(note, "%-32ld", (long)getpid()), 32, 0) < 0)
        seq_say("%s/lock cannot be written, and holds all the same", folder);

    /* From inside the folder, since an address holds only 107 bytes. */
    const int start = open(".", O_PATH);
    int outcome = 0;

    umask(0177);
    if (start < 0 || fchdir(seq_folder) || (seq_listener = socket(AF_UNIX, SOCK_SEQPACKET, 0)) < 0)
        outcome = seq_because(SEQ_FAILED, "%s: no socket can be made (%s); load the module `unix`", folder,
                              strerror(errno));
    else if (!connect(seq_listener, (struct sockaddr *)&address, sizeof address))
        outcome = seq_because(SEQ_LEAVE_ALONE, "an earlier run still holds its lines");
    else if (seq_outputs->gpio.place
             && ((unlink(SEQ_SOCKET) && errno != ENOENT)
                 || bind(seq_listener, (struct sockaddr *)&address, sizeof address) || listen(seq_listener, 16)))
        outcome = seq_because(SEQ_FAILED, "%s/" SEQ_SOCKET ": %s; remove it", folder, strerror(errno));
    return start >= 0 && fchdir(start) ? seq_cannot_use("the working folder", ".") : outcome;
}

/* A line's name in systemd's descriptor store, which seqengine knows it by. */
static const char *seq_store_name(const struct seq_gpio *gpio)
{
    static char name[64];

    return SEQ_FORMAT(name, "%s-%u", gpio->chip, (unsigned)gpio->found_offset);
}

static void seq_lend(int client, const struct seq_gpio *gpio)
{
    const char *name = seq_store_name(gpio);
    union {
        char bytes[CMSG_SPACE(sizeof(int))];
        struct cmsghdr aligned;
    } control = {{0}};
    struct iovec text = {(void *)name, strlen(name)};
    const struct msghdr message = {
        .msg_iov = &text, .msg_iovlen = 1, .msg_control = control.bytes, .msg_controllen = sizeof control.bytes};

    control.aligned.cmsg_level = SOL_SOCKET;
    control.aligned.cmsg_type = SCM_RIGHTS;
    control.aligned.cmsg_len = CMSG_LEN(sizeof(int));
    memcpy(control.bytes + CMSG_LEN(0), &gpio->fd, sizeof(int));
    sendmsg(client, &message, MSG_NOSIGNAL);
}

static void seq_answer(int client)
{
    const struct timeval timeout = {.tv_sec = SEQ_CLIENT_TIMEOUT_S};
    struct ucred peer;
    socklen_t size = sizeof peer;
    char request[128] = "", release[128];

    if (getsockopt(client, SOL_SOCKET, SO_PEERCRED, &peer, &size) || peer.uid != 0)
        return;
    setsockopt(client, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    setsockopt(client, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    if (recv(client, request, sizeof request - 1, 0) <= 0)
        return;
    for (struct seq_output *output = seq_outputs; output->gpio.place; output++) {
        struct seq_gpio *gpio = &output->gpio;

        if (gpio->is_held && !strcmp(request, "lend"))
            seq_lend(client, gpio);
        if (gpio->is_held && !strcmp(request, SEQ_FORMAT(release, "release %s", seq_store_name(gpio)))) {
            close(gpio->fd);
            gpio->is_held = false;
        }
    }
}

/* Whether a line is held by this descriptor; for SEQ_NONE, whether any is held at all. */
static bool seq_holds(int fd)
{
    for (const struct seq_output *output = seq_outputs; output->gpio.place; output++)
        if (output->gpio.is_held && (fd == SEQ_NONE || fd == output->gpio.fd))
            return true;
    return false;
}

/* Closes the lock, the buses, and whatever the caller left open, such as its console or a pipe that it reads. */
static void seq_close_the_rest(void)
{
    int highest = seq_folder > seq_listener ? seq_folder : seq_listener;

    for (const struct seq_output *output = seq_outputs; output->gpio.place; output++)
        if (output->gpio.fd > highest)
            highest = output->gpio.fd;
#ifdef SYS_close_range
    if (syscall(SYS_close_range, highest + 1, ~0u, 0))
#endif
        highest += SEQ_USUAL_DESCRIPTORS;
    for (int fd = 0; fd <= highest; fd++)
        if (fd != seq_folder && fd != seq_listener && !seq_holds(fd))
            close(fd);
}

/* It reaches its folder by a descriptor, as every path changes at the switch of root. Its signals stay blocked. */
static void seq_hold(char *program_name)
{
    /* systemd spares such a process when it leaves an initramfs. */
    if (program_name && *program_name)
        *program_name = '@';
    setsid();
    if (chdir("/"))
        seq_say("the holder stays in the working folder: %s", strerror(errno));
    seq_close_the_rest();
    for (;;) {
        const int client = accept(seq_listener, NULL, NULL);

        if (client < 0) {
            seq_sleep(100000);
            continue;
        }
        seq_answer(client);
        if (!seq_holds(SEQ_NONE)) {
            unlinkat(seq_folder, SEQ_SOCKET, 0);
            _exit(0);
        }
        close(client);
    }
}

/* Starts the holder for the lines that are held now. That is before the first edge, so that they keep their levels
 * even if this process is killed. No seqengine comes for them while this one has the lock. */
static int seq_start_holder(char *program_name)
{
    const pid_t child = seq_holds(SEQ_NONE) ? fork() : -1;
    const int error = errno;

    if (child == 0)
        seq_hold(program_name);
    if (child < 0)
        unlinkat(seq_folder, SEQ_SOCKET, 0);
    if (child < 0 && seq_holds(SEQ_NONE))
        return seq_because(SEQ_FAILED, "no process can be started to hold the lines (%s); free some memory",
                           strerror(error));
    return 0;
}
