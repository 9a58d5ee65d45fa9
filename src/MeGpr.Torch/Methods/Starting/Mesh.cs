using System.Runtime.CompilerServices;
using MeGpr.Torch.Common;

namespace MeGpr.Torch.Methods.Starting;

/// <summary>
/// The knots of one experiment. A time that appears twice is a break: the interval between its two knots has no
/// length, and the path may jump or bend there. Immutable.
/// </summary>
/// <param name="Knots">Ascending.</param>
/// <param name="Spacing">For each interval, the local spacing of the first mesh: the unit in which slack is measured.</param>
internal sealed record Mesh(double[] Knots, double[] Spacing)
{
    public int Intervals => Knots.Length - 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Length(int interval) => Knots[interval + 1] - Knots[interval];

    public bool FollowsBreak(int knot) => knot > 0 && Length(knot - 1) == 0;

    /// <summary>The time over which a knot's slopes act: the length of an interval beside it. Never zero.</summary>
    public double Reach(int knot) =>
        knot > 0 && Length(knot - 1) > 0 ? Length(knot - 1)
        : knot < Intervals && Length(knot) > 0 ? Length(knot)
        : Spacing[0];

    /// <summary>The first interval that reaches the time, so that a measurement at a break comes before it.</summary>
    public int IntervalOf(double time) => Math.Clamp(KnotAt(time) - 1, 0, Intervals - 1);

    /// <summary>The first knot at or after the time.</summary>
    public int KnotAt(double time) => Sorted.LowerBound(Knots, time);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double ShareOf(int interval, double time) => Length(interval) > 0 ? (time - Knots[interval]) / Length(interval) : 0;
}
