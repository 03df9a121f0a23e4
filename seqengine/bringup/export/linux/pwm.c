/* PWM channels through /sys/class/pwm. None is ever disabled or unexported: its level would be undefined.
 *
 * Each write takes effect alone. So each must leave a state that the kernel accepts, with a period above zero and a
 * duty within it, and none may be lit for a larger share than before or after the change.
 *
 * The safe polarity is the one under which the duty is the time that is lit: normal, or inversed on a board that is lit
 * while the pin is low. Under the other polarity the duty is the time that is dark, and a stopped PWM rests lit. */

#define SEQ_MOST_TURNS 100 /* of a change of period at the other polarity */
#define SEQ_ENOTSUPP 524    /* the kernel's own code, which Linux 5.10 gives for a polarity that a driver lacks */

struct seq_waveform {
    uint64_t period_ns;
    uint64_t duty_ns; /* the time that is dark, if it rests lit */
    bool is_enabled, rests_lit;
};

static const char *seq_refused_file; /* that of the last write, if the controller cannot make what it asked for */

static uint64_t seq_least(uint64_t one, uint64_t other)
{
    return one < other ? one : other;
}

static uint64_t seq_most(uint64_t one, uint64_t other)
{
    return one > other ? one : other;
}

/* The time that is lit in each period, while it runs. */
static uint64_t seq_lit_ns(const struct seq_waveform *now)
{
    const uint64_t active_ns = seq_least(now->duty_ns, now->period_ns);

    return now->rests_lit ? now->period_ns - active_ns : active_ns;
}

static const char *seq_safe_polarity(const struct seq_pwm *pwm)
{
    return pwm->is_inverted ? "inversed" : "normal";
}

static const char *seq_pwm_path(const struct seq_pwm *pwm, const char *file)
{
    static char path[PATH_MAX];

    return SEQ_FORMAT(path, SEQ_PWMS "/%s/pwm%u/%s", pwm->chip, pwm->number, file);
}

static int seq_export_pwm(const struct seq_pwm *pwm)
{
    char path[PATH_MAX], number[16];

    if (!access(seq_pwm_path(pwm, ""), F_OK))
        return 0;
    if (!seq_write_file(SEQ_FORMAT(path, SEQ_PWMS "/%s/export", pwm->chip), SEQ_FORMAT(number, "%u\n", pwm->number)))
        return 0;
    if (errno != EBUSY)
        return seq_cannot_use(pwm->place, path);
    if (!access(seq_pwm_path(pwm, ""), F_OK)) /* someone else has just exported it */
        return 0;
    return seq_because(SEQ_FAILED, "%s: a kernel driver owns %s:%u; find it in /sys/kernel/debug/pwm, and disable its "
                       "device tree node", pwm->place, pwm->chip, pwm->number);
}

static int seq_read_pwm(const struct seq_pwm *pwm, struct seq_waveform *now)
{
    static const char *const files[] = {"period", "duty_cycle", "enable", "polarity"};
    char texts[4][24];

    memset(now, 0, sizeof *now);
    for (unsigned i = 0; i < 4; i++) {
        const char *path = seq_pwm_path(pwm, files[i]);

        if (seq_read_file(path, texts[i], sizeof texts[i]))
            return seq_cannot_use(pwm->place, path);
    }
    now->period_ns = strtoull(texts[0], NULL, 10);
    now->duty_ns = strtoull(texts[1], NULL, 10);
    now->is_enabled = !strcmp(texts[2], "1");
    now->rests_lit = strcmp(texts[3], seq_safe_polarity(pwm)) != 0;
    return 0;
}

static int seq_write_pwm(const struct seq_pwm *pwm, const char *file, const char *value)
{
    const char *path = seq_pwm_path(pwm, file);

    if (!seq_write_file(path, value))
        return 0;
    if (errno != EINVAL && errno != ERANGE && errno != EBUSY && errno != EOPNOTSUPP && errno != SEQ_ENOTSUPP)
        return seq_cannot_use(pwm->place, path);
    seq_refused_file = file;
    return seq_because(SEQ_FAILED, "%s: the controller refused %s = %s (%s); give the device's `pwm` a `frequency` "
                       "that it can make, and that its other channels use if they share one", pwm->place, file, value,
                       strerror(errno));
}

/* Writes a time that differs from `*now_ns`, and notes it there. With no `pwm`, it only notes it. */
static int seq_move(const struct seq_pwm *pwm, const char *file, uint64_t *now_ns, uint64_t next_ns)
{
    char text[24];

    if (pwm && next_ns != *now_ns && seq_write_pwm(pwm, file, SEQ_FORMAT(text, "%llu", (unsigned long long)next_ns)))
        return SEQ_FAILED;
    *now_ns = next_ns;
    return 0;
}

/* Gives a PWM the safe polarity, unless that would flash. A stopped pin rests at its inactive level after any write,
 * which is lit until then. So the polarity goes as early as the kernel allows. */
static int seq_make_safe(const struct seq_pwm *pwm, struct seq_waveform now, uint64_t period_ns, uint64_t lit_ns)
{
    /* Lit and dark change places, so one side of that write is at half or more. */
    const uint64_t half_ns = now.period_ns - now.period_ns / 2;

    if (now.is_enabled) {
        if (seq_lit_ns(&now) < half_ns && lit_ns * now.period_ns < half_ns * period_ns)
            return 0;
        if (seq_move(pwm, "duty_cycle", &now.duty_ns, now.period_ns / 2))
            return SEQ_FAILED;
    } else if (!now.period_ns || now.period_ns < now.duty_ns) {
        if (seq_move(pwm, "period", &now.period_ns, seq_most(period_ns, now.duty_ns)))
            return SEQ_FAILED;
    }
    return seq_write_pwm(pwm, "polarity", seq_safe_polarity(pwm));
}

/* At the other polarity the time that is lit is what the duty leaves of the period, so the two move in turns.
 * With no `pwm` it writes nothing, and only finds out whether that gets there. */
static int seq_move_in_turns(const struct seq_pwm *pwm, struct seq_waveform now, uint64_t period_ns, uint64_t dark_ns)
{
    /* The least share of a period that must be dark, as a fraction. */
    const bool is_less_now = now.duty_ns * period_ns <= dark_ns * now.period_ns;
    const uint64_t dark = is_less_now ? now.duty_ns : dark_ns, whole = is_less_now ? now.period_ns : period_ns;

    for (unsigned turn = 0; whole && turn < SEQ_MOST_TURNS; turn++) {
        const uint64_t least_dark_ns = (now.period_ns * dark + whole - 1) / whole;

        if (seq_move(pwm, "duty_cycle", &now.duty_ns, seq_least(seq_most(dark_ns, least_dark_ns), now.period_ns)))
            return SEQ_FAILED;
        const uint64_t longest_ns = dark ? now.duty_ns * whole / dark : period_ns;

        if (seq_move(pwm, "period", &now.period_ns, seq_most(seq_least(period_ns, longest_ns), now.duty_ns)))
            return SEQ_FAILED;
        if (now.period_ns == period_ns && now.duty_ns == dark_ns)
            return 0;
    }
    return SEQ_FAILED;
}

/* Goes from `now` to a running waveform at the same polarity. */
static int seq_move_to(const struct seq_pwm *pwm, struct seq_waveform now, uint64_t period_ns, uint64_t lit_ns)
{
    const uint64_t duty_ns = now.rests_lit ? period_ns - lit_ns : lit_ns;

    /* As read from the registers at export. The kernel would refuse any write that left it so. */
    if (now.duty_ns > now.period_ns && (now.period_ns ? seq_move(pwm, "duty_cycle", &now.duty_ns, now.period_ns)
                                                      : seq_move(pwm, "period", &now.period_ns, now.duty_ns)))
        return SEQ_FAILED;
    if (now.is_enabled && now.rests_lit) {
        if (seq_move_in_turns(NULL, now, period_ns, duty_ns))
            return seq_because(SEQ_FAILED, "%s: at its polarity, a change of its period would flash; give the "
                               "device's `pwm` the frequency that it runs at, whose period is %llu ns", pwm->place,
                               (unsigned long long)now.period_ns);
        return seq_move_in_turns(pwm, now, period_ns, duty_ns);
    }
    /* Either way the state between has the longer period, and so is dimmer than one of the ends. */
    if (seq_move(pwm, "period", &now.period_ns, seq_most(period_ns, now.period_ns))
        || seq_move(pwm, "duty_cycle", &now.duty_ns, duty_ns) || seq_move(pwm, "period", &now.period_ns, period_ns))
        return SEQ_FAILED;
    return now.is_enabled ? 0 : seq_write_pwm(pwm, "enable", "1");
}

static bool seq_was_refused(const char *file)
{
    return seq_refused_file && !strcmp(seq_refused_file, file);
}

static int seq_change_pwm(struct seq_pwm *pwm, uint64_t period_ns, uint64_t lit_ns)
{
    struct seq_waveform now;

    seq_refused_file = NULL;
    if (seq_read_pwm(pwm, &now))
        return SEQ_FAILED;
    if (now.is_enabled && now.period_ns && !lit_ns) /* dark is the same at any period */
        period_ns = now.period_ns;
    if (now.rests_lit && !pwm->refused_safe_polarity) {
        const int outcome = seq_make_safe(pwm, now, period_ns, lit_ns);

        pwm->refused_safe_polarity = seq_was_refused("polarity");
        if ((outcome && !pwm->refused_safe_polarity) || seq_read_pwm(pwm, &now))
            return SEQ_FAILED;
    }
    return seq_move_to(pwm, now, period_ns, lit_ns);
}

/* Runs the pin high for `high_ns` in every period, at whichever polarity the controller can take. */
static int seq_set_pwm(struct seq_pwm *pwm, uint64_t period_ns, uint64_t high_ns)
{
    const uint64_t lit_ns = pwm->is_inverted ? period_ns - high_ns : high_ns;
    struct seq_waveform now;

    if (!seq_change_pwm(pwm, period_ns, lit_ns))
        return 0;
    if (lit_ns || !seq_was_refused("period") || seq_read_pwm(pwm, &now))
        return SEQ_FAILED;
    /* Goes dark with the period that is there. A channel that has none was never started. */
    return now.period_ns ? seq_move_to(pwm, now, now.period_ns, 0) : 0;
}
