// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Stands for a panel's driver, with no waits of its own: writing 1 or 0 to the parameter `on` switches the rails and
 * the backlight of Linux's rt4831 drivers in order. It starts with all of them on, as their probe leaves them.
 */

#include <linux/backlight.h>
#include <linux/module.h>
#include <linux/regulator/consumer.h>

static struct regulator *positive, *negative;
static struct backlight_device *backlight;

static int power_up(void)
{
	return regulator_enable(positive) ?: regulator_enable(negative) ?: backlight_enable(backlight);
}

static int power_down(void)
{
	return backlight_disable(backlight) ?: regulator_disable(negative) ?: regulator_disable(positive);
}

static int set_on(const char *text, const struct kernel_param *parameter)
{
	bool on;

	return kstrtobool(text, &on) ?: on ? power_up() : power_down();
}

module_param_call(on, set_on, NULL, NULL, 0200);

static void release(void)
{
	regulator_put(positive);
	regulator_put(negative);
	if (backlight)
		put_device(&backlight->dev);
}

static int __init peer_panel_init(void)
{
	int error = -ENODEV;

	positive = regulator_get_optional(NULL, "rt4831-dsvp");
	negative = regulator_get_optional(NULL, "rt4831-dsvn");
	backlight = backlight_device_get_by_name("rt4831-backlight");
	if (!IS_ERR(positive) && !IS_ERR(negative) && backlight)
		error = power_up();
	if (error)
		release();
	return error;
}

/* Only while the panel is off. */
static void __exit peer_panel_exit(void)
{
	release();
}

module_init(peer_panel_init);
module_exit(peer_panel_exit);
MODULE_DESCRIPTION("Test bench panel on Linux's rt4831 drivers");
MODULE_LICENSE("Dual MIT/GPL");
