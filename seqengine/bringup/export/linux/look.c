/* Finding out how the board stands, with no write to a chip and no edge. */

static bool seq_matches(const uint8_t *registers, const struct seq_bits *pattern)
{
    for (; pattern->mask; pattern++)
        if ((registers[pattern->reg] & pattern->mask) != pattern->value)
            return false;
    return true;
}

static bool seq_matches_any(const uint8_t *registers, const struct seq_bits *patterns)
{
    for (; patterns->mask; patterns++) {
        if (seq_matches(registers, patterns))
            return true;
        while (patterns->mask)
            patterns++;
    }
    return false;
}

/* A chip that does not answer is no failure here, since it may be shut down. `was_awake` tells. */
static int seq_look_at_chip(struct seq_chip *chip, bool may_be_awake)
{
    uint8_t registers[256] = {0};

    for (const struct seq_span *span = chip->spans; span->count; span++) {
        const bool has_retries = may_be_awake || span != chip->spans;

        if ((has_retries ? seq_read_with_retries : seq_read)(chip, span->first, registers + span->first, span->count))
            return span == chip->spans ? 0 : SEQ_FAILED;
    }
    chip->was_awake = true;
    if (!seq_matches(registers, chip->vendor) || seq_matches_any(registers, chip->lookalikes))
        return seq_because(SEQ_FAILED, "%s: the chip at 0x%02X on bus %u is not the %s; check `chip`, `bus` and "
                           "`address` in the profile", chip->place, chip->address, chip->bus, chip->part);
    if (!seq_matches_any(registers, chip->off))
        return seq_because(SEQ_LEAVE_ALONE, "%s is already on", chip->place);
    return 0;
}

static bool seq_is_on(const struct seq_output *output)
{
    return (output->level == SEQ_NONE ? 0 : output->level) != output->off_level;
}

/* Asks the chips and the PWMs first. If they show a lit panel, no line is requested, so none has to be held. */
static int seq_look_and_take_lines(void)
{
    int outcome;

    for (struct seq_chip *chip = seq_chips; chip->place; chip++)
        if ((outcome = seq_look_at_chip(chip, chip->enable == SEQ_NONE)))
            return outcome;
    for (struct seq_pwm *pwm = seq_pwms; pwm->place; pwm++) {
        struct seq_waveform now;

        if (seq_export_pwm(pwm) || seq_read_pwm(pwm, &now))
            return SEQ_FAILED;
        if (pwm->powers_output && now.is_enabled && seq_lit_ns(&now))
            return seq_because(SEQ_LEAVE_ALONE, "%s is already on", pwm->place);
        pwm->was_dark = now.is_enabled && !seq_lit_ns(&now);
    }
    for (struct seq_output *output = seq_outputs; output->gpio.place; output++) {
        output->level = SEQ_NONE;
        if (output->role != SEQ_STROBE && seq_take_line(output))
            return SEQ_FAILED;
    }
    for (const struct seq_output *output = seq_outputs; output->gpio.place; output++)
        if (output->role == SEQ_POWERS_OUTPUT && seq_is_on(output))
            return seq_because(SEQ_LEAVE_ALONE, "%s is already on", output->gpio.place);
    /* A chip that is enabled and stays silent may be lit. */
    for (struct seq_chip *chip = seq_chips; chip->place; chip++) {
        if (chip->was_awake || chip->enable == SEQ_NONE || !seq_is_on(&seq_outputs[chip->enable]))
            continue;
        if ((outcome = seq_look_at_chip(chip, true)) || !chip->was_awake)
            return outcome ? outcome : SEQ_FAILED;
    }
    return 0;
}

/* The power-down that takes a dark panel to where the plan starts; NULL if it is known to be there. */
static const struct seq_down *seq_way_to_start(void)
{
    const struct seq_down *table = NULL;

    for (const struct seq_chip *chip = seq_chips; chip->place; chip++)
        if (chip->was_awake && chip->enable != SEQ_NONE)
            return seq_from_half_on;
    for (const struct seq_output *output = seq_outputs; output->gpio.place; output++) {
        if (output->role == SEQ_GOES_OFF_FIRST && seq_is_on(output))
            return seq_from_half_on;
        if (output->role == SEQ_POWERS_OUTPUT && output->level == SEQ_NONE)
            table = seq_from_unknown;
    }
    for (const struct seq_pwm *pwm = seq_pwms; pwm->place; pwm++)
        if (!pwm->was_dark)
            table = seq_from_unknown;
    return table;
}
