// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Declares a pwm-backlight for the stock pwm_bl driver, as a board's device tree would. */

#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/pwm_backlight.h>

static char *name = "panel";
static struct platform_pwm_backlight_data settings = {
	.max_brightness = 1000,
	.pwm_period_ns = 1000000,
};
static struct platform_device *backlight;

module_param(name, charp, 0444);
module_param_named(max_brightness, settings.max_brightness, uint, 0444);
module_param_named(brightness, settings.dft_brightness, uint, 0444);
/* A module cannot add a PWM lookup table, so the channel goes by number: N + M for channel M of pwmchipN. */
module_param_named(pwm, settings.pwm_id, int, 0444);

static int __init bench_backlight_init(void)
{
	int error;

	backlight = platform_device_alloc("pwm-backlight", PLATFORM_DEVID_NONE);
	if (!backlight)
		return -ENOMEM;

	/* The class device takes this name. The one above only chooses the driver. */
	backlight->dev.init_name = name;
	error = platform_device_add_data(backlight, &settings, sizeof(settings));
	if (!error)
		error = platform_device_add(backlight);
	if (error)
		platform_device_put(backlight);
	return error;
}

static void __exit bench_backlight_exit(void)
{
	platform_device_unregister(backlight);
}

module_init(bench_backlight_init);
module_exit(bench_backlight_exit);
MODULE_SOFTDEP("pre: pwm_bl");
MODULE_DESCRIPTION("Test bench backlight device");
MODULE_LICENSE("Dual MIT/GPL");
