using System.Runtime.InteropServices;
using TorchSharp;
using static TorchSharp.torch;

namespace MeGpr.Torch.Tensors;

/// <summary>
/// Arithmetic that holds its <see cref="Scalar"/>s. TorchSharp's own <c>a + b</c>, <c>square()</c> and every operator
/// with a number make one that another thread's collection can free during the native call.
/// <c>a - b</c>, <c>a * b</c>, <c>a / b</c> and <c>-a</c> on tensors make none, and are used as they are.
/// </summary>
internal static class SafeArithmetic
{
    /// <summary><c>a + factor · b</c>.</summary>
    public static Tensor Plus(this Tensor a, Tensor b, double factor = 1)
    {
        using Scalar alpha = factor;
        return a.add(b, alpha);
    }

    public static Tensor Plus(this Tensor a, double b)
    {
        using Scalar value = b,
            alpha = 1.0;
        return a.add(value, alpha);
    }

    /// <summary><c>a</c> plus a matrix product. TorchSharp's <c>baddbmm</c> passes its operands in the wrong order.</summary>
    public static Tensor PlusProduct(this Tensor a, Tensor left, Tensor right)
    {
        using Scalar alpha = 1.0;
        return left.matmul(right).add_(a, alpha);
    }

    /// <summary>Adds to <c>a</c> in place, which spares a large constant a copy.</summary>
    public static Tensor Add(this Tensor a, Tensor b)
    {
        using Scalar alpha = 1.0;
        return a.add_(b, alpha);
    }

    /// <summary>The same, and frees <c>b</c> at once: memory that is used again while it is in the cache costs far less than fresh.</summary>
    public static Tensor Absorb(this Tensor a, Tensor b)
    {
        using (b)
        {
            return a.Add(b);
        }
    }

    /// <summary>Adds the product of a column and a row to <c>a</c> in place.</summary>
    public static Tensor AddProduct(this Tensor a, Tensor column, Tensor row)
    {
        using Scalar value = 1.0;
        return a.addcmul_(column, row, value);
    }

    /// <summary><c>a + factor · b</c> for integers.</summary>
    public static Tensor PlusIndices(this Tensor a, Tensor b, int factor = 1)
    {
        using Scalar alpha = factor;
        return a.add(b, alpha);
    }

    public static Tensor Times(this Tensor a, double b)
    {
        using Scalar value = b;
        return a.mul(value);
    }

    public static Tensor Squared(this Tensor a) => a * a;

    public static Tensor Power(this Tensor a, double exponent)
    {
        using Scalar value = exponent;
        return a.pow(value);
    }

    public static Tensor AtLeast(this Tensor a, double floor)
    {
        using Scalar value = floor;
        return a.clamp_min(value);
    }

    public static Tensor AtMost(this Tensor a, double ceiling)
    {
        using Scalar value = ceiling;
        return a.clamp_max(value);
    }

    /// <summary>Where <c>a &gt; b</c>, as booleans.</summary>
    public static Tensor Exceeds(this Tensor a, double b)
    {
        using Scalar value = b;
        return a.gt(value);
    }

    /// <summary>The sum of one or more tensors.</summary>
    public static Tensor Total(this IEnumerable<Tensor> terms) => terms.Aggregate((sum, term) => sum.Plus(term));

    /// <summary>
    /// Runs code that is not ours and may make implicit Scalars, such as a user's kernel, again if libtorch rejects it.
    /// A freed Scalar is rare, so an error that comes back is real and is thrown.
    /// </summary>
    public static T Retrying<T>(Func<T> foreign)
    {
        for (var attempt = 1; ; attempt++)
        {
            try
            {
                return foreign();
            }
            catch (ExternalException) when (attempt < 3) { }
        }
    }
}
