// Scoped attachment, scoped roots, and a field type that applies the barrier, for C++11 and later.
// All are safe under exceptions, and none throws. The C interface is there for everything else.
#ifndef LXR_LXR_HPP
#define LXR_LXR_HPP

#include <lxr/lxr.h>
#include <lxr/runtime.h>

#include <cstddef>
#include <type_traits>

LXR_BEGIN_SHADOWING_

namespace lxr
{

// Attaches the calling thread to a heap for a scope. It converts to the mutator, which is null if
// there was no memory for one.
class attachment
{
  public:
    explicit attachment(lxr_heap *heap) noexcept : mutator_(lxr_attach(heap))
    {
    }
    ~attachment()
    {
        if (mutator_)
            lxr_detach(mutator_);
    }
    attachment(const attachment &) = delete;
    attachment &operator=(const attachment &) = delete;

    operator lxr_mutator *() const noexcept
    {
        return mutator_;
    }

  private:
    lxr_mutator *mutator_;
};

// A local variable that keeps its object alive, and follows it when it moves. Roots must end in the
// reverse order of their creation, as locals and their members do, so `new` refuses them.
template <class T> class root
{
  public:
    explicit root(lxr_mutator *mutator, T *object = nullptr) noexcept
        : mutator_(mutator), depth_(root_count()), object_(object)
    {
        lxr_root_push(mutator_, &object_);
    }
    // An exception may have passed through C frames, and left their roots on top of this one.
    ~root()
    {
        lxr_root_pop(mutator_, root_count() - depth_);
    }
    root(const root &) = delete;
    static void *operator new(std::size_t) = delete;
    static void *operator new[](std::size_t) = delete;

    root &operator=(T *object) noexcept
    {
        object_ = object;
        return *this;
    }
    // NOLINTNEXTLINE(bugprone-unhandled-self-assignment,cert-oop54-cpp): it copies one word
    root &operator=(const root &other) noexcept
    {
        object_ = other.object_;
        return *this;
    }

    T *get() const noexcept
    {
        return object_;
    }
    operator T *() const noexcept
    {
        return object_;
    }
    T *operator->() const noexcept
    {
        return object_;
    }

  private:
    std::size_t root_count() const noexcept
    {
        return static_cast<std::size_t>(mutator_->root_top - mutator_->root_base);
    }

    lxr_mutator *mutator_;
    std::size_t depth_;
    T *object_;
};

// A reference field of a heap object: one word, to be listed in the type's layout. It reads like a
// pointer, and cannot be assigned to, so no write can forget the barrier.
template <class T> class field
{
  public:
    field() = default; // trivial, as the heap has zeroed it
    field(const field &) = delete;
    field &operator=(const field &) = delete;

    // `owner` is the object that the field is in. C++ may work out both addresses before `value`,
    // so an allocation belongs in a statement of its own.
    void set(lxr_mutator *mutator, void *owner, T *value) noexcept
    {
        lxr_store(mutator, owner, &object_, const_cast<typename std::remove_cv<T>::type *>(value));
    }

    T *get() const noexcept
    {
        return __atomic_load_n(&object_, __ATOMIC_ACQUIRE);
    }
    operator T *() const noexcept
    {
        return get();
    }
    T *operator->() const noexcept
    {
        return get();
    }

  private:
    T *object_;
};

// Allocates a zeroed T with `extra_bytes` after it, or returns null. A safepoint. T starts with its
// lxr_header, and no constructor runs: objects move by copying their bytes.
template <class T>
T *make(lxr_mutator *mutator, lxr_type type, std::size_t extra_bytes = 0) noexcept
{
    static_assert(std::is_trivially_default_constructible<T>::value,
                  "no constructor would run, and a vtable would come before the header");
    std::size_t bytes = sizeof(T) + extra_bytes;
    return bytes < extra_bytes ? nullptr : static_cast<T *>(lxr_alloc(mutator, type, bytes));
}

} // namespace lxr

LXR_END_SHADOWING_

#endif
