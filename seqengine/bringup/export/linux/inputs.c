/* What the sequence waits for: lines that are only read, and display connectors. It never opens /dev/dri: with no
 * other master there, that would make this process the master. */

#define SEQ_CONNECTORS SEQ_ROOT "/sys/class/drm"

static bool seq_connector_says(const char *connector, const char *file, const char *word)
{
    char path[PATH_MAX], text[16];

    SEQ_FORMAT(path, SEQ_CONNECTORS "/%s/%s", connector, file);
    return !seq_read_file(path, text, sizeof text) && !strcmp(text, word);
}

/* A connector that is not there counts as off, since its driver may be yet to load. `dpms` shows blanking, and
 * `enabled` shows whether any mode is set. */
static int seq_read_connector(const struct seq_watched *input, bool *is_on)
{
    DIR *folder = opendir(SEQ_CONNECTORS);
    unsigned matches = 0;

    for (const char *name; (name = seq_next_entry(folder, "card", '-'));) {
        if (!strcmp(input->connector, name) || !strcmp(input->connector, strchr(name, '-') + 1)) {
            *is_on = seq_connector_says(name, "dpms", "On") && seq_connector_says(name, "enabled", "enabled");
            matches++;
        }
    }
    if (matches > 1)
        return seq_because(SEQ_FAILED, "%s: %u cards have such a connector; write it with the card that you mean",
                           input->place, matches);
    return 0;
}

static int seq_read_input(const struct seq_watched *input, bool *is_on)
{
    int level;

    *is_on = false;
    if (input->connector)
        return seq_read_connector(input, is_on);
    if (seq_read_line(&input->gpio, &level))
        return SEQ_FAILED;
    *is_on = level == input->on_level;
    return 0;
}

static int seq_take_inputs(void)
{
    for (struct seq_watched *input = seq_inputs; input->place; input++)
        if (!input->connector && seq_request(&input->gpio, SEQ_GPIO_INPUT))
            return SEQ_FAILED;
    return 0;
}

/* Checks that the inputs which have been waited for are still on. */
static int seq_check_inputs(void)
{
    for (const struct seq_watched *input = seq_inputs; input->place; input++) {
        bool is_on = true;

        if (input->has_come_on && seq_read_input(input, &is_on))
            return SEQ_FAILED;
        if (!is_on)
            return seq_because(SEQ_FAILED, "%s: it went off again; check what drives it", input->place);
    }
    return 0;
}
