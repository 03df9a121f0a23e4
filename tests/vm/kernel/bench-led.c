// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Registers an LED class device that drives nothing, as a device tree's LED on a spare pin would. */

#include <linux/leds.h>
#include <linux/module.h>
#include <linux/platform_device.h>

static char *name = "white:torch";

/* The LED core keeps the level, which is all that a test looks at. */
static void drive_nothing(struct led_classdev *led, enum led_brightness level)
{
}

static struct led_classdev led = {
	.max_brightness = 255,
	.brightness_set = drive_nothing,
};

module_param(name, charp, 0444);
module_param_named(max_brightness, led.max_brightness, uint, 0444);

/* A real LED has a parent, from which udev makes its path. */
static struct platform_device *parent;

static int __init bench_led_init(void)
{
	int error;

	parent = platform_device_register_simple("bench-led", PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(parent))
		return PTR_ERR(parent);

	led.name = name;
	error = led_classdev_register(&parent->dev, &led);
	if (error)
		platform_device_unregister(parent);
	return error;
}

static void __exit bench_led_exit(void)
{
	led_classdev_unregister(&led);
	platform_device_unregister(parent);
}

module_init(bench_led_init);
module_exit(bench_led_exit);
MODULE_DESCRIPTION("Test bench LED");
MODULE_LICENSE("Dual MIT/GPL");
