/* The program: find the hardware, look at it, start the holder, and run the plan. */

#define SEQ_DEFAULT_WAIT_S 10
#define SEQ_LONGEST_WAIT_S 3600
#define SEQ_LOOK_AGAIN_US 5000

enum { SEQ_EXIT_DONE = 0, SEQ_EXIT_USAGE = 2, SEQ_EXIT_FAILED = 3 };

static bool seq_read_arguments(int count, char **words)
{
    double wait_s = SEQ_DEFAULT_WAIT_S;

    if (count == 3 && !strcmp(words[1], "--wait")) {
        char *end;

        wait_s = strtod(words[2], &end);
        if (*end || end == words[2] || !(wait_s >= 0 && wait_s <= SEQ_LONGEST_WAIT_S))
            return false;
    } else if (count > 1) {
        return false;
    }
    seq_deadline_us = seq_now_us() + (uint64_t)(wait_s * 1e6);
    return true;
}

/* A bus that was opened in the place of a closed standard error would be sent the messages. */
static int seq_fill_standard_descriptors(void)
{
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/", O_RDONLY) < 0)
            return seq_cannot_use("the root folder", "/");
    return 0;
}

static int seq_find_all(void)
{
    int outcome = 0;

    for (struct seq_chip *chip = seq_chips; !outcome && chip->place; chip++)
        outcome = seq_open_chip(chip);
    for (struct seq_pwm *pwm = seq_pwms; !outcome && pwm->place; pwm++)
        outcome = seq_find_pwm(pwm);
    return outcome ? outcome : seq_find_lines();
}

static int seq_wait_for_all(void)
{
    for (;;) {
        const bool is_last = seq_now_us() >= seq_deadline_us;
        const int outcome = seq_find_all();

        if (outcome != SEQ_NOT_THERE_YET || is_last)
            return outcome;
        if (seq_sleep_unless_ended(SEQ_LOOK_AGAIN_US))
            return SEQ_FAILED;
    }
}

/* Takes the board as it stands. The lines that it has requested by then are held, whatever comes of it. */
static int seq_take_all(char *program_name)
{
    int outcome;

    if (geteuid() != 0)
        return seq_because(SEQ_FAILED, "lines are handed over only from root to root; run this as root");
    if ((outcome = seq_fill_standard_descriptors()) || (outcome = seq_wait_for_all()) || (outcome = seq_take_board()))
        return outcome;
    outcome = seq_look_and_take_lines();
    if (seq_start_holder(program_name))
        return SEQ_FAILED;
    /* Strobes and inputs are requested after the holder has started, so they end with this process. */
    for (struct seq_output *output = seq_outputs; !outcome && output->gpio.place; output++)
        if (output->role == SEQ_STROBE)
            outcome = seq_take_strobe(output);
    return outcome ? outcome : seq_take_inputs();
}

static int seq_power_up(void)
{
    for (unsigned done = 0; seq_up[done].kind != SEQ_END; done++) {
        const bool is_begun = !seq_sleep_unless_ended(0);

        if (is_begun && !seq_step_up(&seq_up[done]))
            continue;
        seq_say("%s step %u, %s: %s", is_begun ? "at" : "before", done + 1, seq_up_notes[done].words, seq_reason);
        if (seq_has_changed_board)
            seq_power_down(done, is_begun);
        else
            seq_say("nothing was changed");
        return SEQ_EXIT_FAILED;
    }
    seq_sleep(SEQ_SETTLE_US); /* the lock is held meanwhile, so the next seqengine finds the outputs at rest */
    return SEQ_EXIT_DONE;
}

int main(int count, char **words)
{
    seq_block_signals();
    if (!seq_read_arguments(count, words)) {
        seq_say("the only option is --wait SECONDS: how long to wait for the hardware, from 0 to %d (default: %d)",
                SEQ_LONGEST_WAIT_S, SEQ_DEFAULT_WAIT_S);
        return SEQ_EXIT_USAGE;
    }
    const int outcome = seq_take_all(words[0]);

    if (outcome == SEQ_LEAVE_ALONE) {
        seq_say("%s, so the panel is left as it is", seq_reason);
        return SEQ_EXIT_DONE;
    }
    if (outcome || seq_run_to_start(seq_way_to_start())) {
        seq_say("%s", seq_reason);
        seq_say("nothing was turned on");
        return SEQ_EXIT_FAILED;
    }
    seq_has_changed_board = false;
    return seq_power_up();
}
